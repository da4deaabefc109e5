"""How loading grows with the number of loops, and how soon a file past a limit is refused.

python benchmarks/loading.py [LOOPS...]
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import yaml

from sc3_allocator.errors import InputError
from sc3_allocator.scenario.load import load_scenario

HEAD = """\
hub: {bandwidth: 100 MHz, cpu: 200 GHz}
defaults: {cycle_time: 10 ms, extraction_ratio: 0.01}
loops:
"""


def fleet_yaml(loops: int) -> str:
    """Loops that all differ, so that no cache helps."""
    return HEAD + "".join(
        f"  - name: loop{index}\n"
        f"    cycles_per_bit: {100 + index}\n"
        f"    uplink: {{snr_db: {10 + index / loops}}}\n"
        f"    downlink: {{se: {5 + index / loops}}}\n"
        f"    plant: {{states: 4, entropy_bits: {1 + index / loops}, noise_variance: 0.01}}\n"
        for index in range(loops)
    )


def fleet_json(loops: int) -> str:
    """The same fleet."""
    fleet = [
        {
            "name": f"loop{index}",
            "cycles_per_bit": 100 + index,
            "uplink": {"snr_db": 10 + index / loops},
            "downlink": {"se": 5 + index / loops},
            "plant": {"states": 4, "entropy_bits": 1 + index / loops, "noise_variance": 0.01},
        }
        for index in range(loops)
    ]
    return json.dumps(yaml.safe_load(HEAD) | {"loops": fleet}, indent=2)


def seconds(action: Callable[[Path], object], path: Path) -> float:
    start = time.perf_counter()
    action(path)
    return time.perf_counter() - start


def load_with_pyyaml(path: Path) -> object:
    """PyYAML at its fastest, which gives no lines and checks nothing."""
    return yaml.load(path.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def refuse(path: Path) -> None:
    try:
        load_scenario(path)
    except InputError as error:
        if "limit" in error.cause:
            return
    sys.exit(f"{path.name} was not refused for its limit")


def growth(folder: Path, sizes: list[int]) -> None:
    print(f"{'loops':>8} {'YAML s':>8} {'µs/loop':>8} {'/PyYAML':>8} {'JSON s':>8} {'µs/loop':>8}")
    as_yaml, as_json = folder / "fleet.yaml", folder / "fleet.json"
    for loops in sizes:
        as_yaml.write_text(fleet_yaml(loops))
        as_json.write_text(fleet_json(loops))
        yaml_s, json_s = seconds(load_scenario, as_yaml), seconds(load_scenario, as_json)
        ratio = yaml_s / seconds(load_with_pyyaml, as_yaml)
        print(
            f"{loops:8} {yaml_s:8.2f} {1e6 * yaml_s / loops:8.0f} {ratio:8.2f}"
            f" {json_s:8.2f} {1e6 * json_s / loops:8.0f}"
        )


def refusals(folder: Path) -> None:
    aliases = (f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]\n" for n in range(12))
    texts = {
        "65 MiB": "#" * (65 << 20),
        "100,001 loops": fleet_yaml(100_001),
        "a million levels": "hub: " + "[" * 10**6,
        "aliases for 1e12 values": "a0: &a0 1\n" + "".join(aliases),
    }
    path = folder / "past_a_limit.yaml"
    for name, text in texts.items():
        path.write_text(text)
        print(f"refused in {seconds(refuse, path):.3f} s: {name}")


def main() -> None:
    print(f"libyaml: {'yes' if yaml.__with_libyaml__ else 'no'}")
    with tempfile.TemporaryDirectory() as folder:
        growth(Path(folder), [int(word) for word in sys.argv[1:]] or [1_000, 10_000, 100_000])
        refusals(Path(folder))


if __name__ == "__main__":
    main()
