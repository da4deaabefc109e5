"""The eight simulation figures of Fang et al., arXiv 2410.18382, and their claims."""
