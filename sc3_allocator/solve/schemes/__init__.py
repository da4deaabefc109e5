"""The paper's algorithm, its closed form and its baselines, each a variation of one `Problem`."""
