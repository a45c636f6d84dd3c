"""The lines that a peer prints for tools/bench/peer.ts."""

import json
import re
from pathlib import Path


def peak_bytes() -> int:
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def report_loaded() -> None:
    print("@loaded", flush=True)


def report_figures(figures: object) -> None:
    print(f"@figures {json.dumps(figures)}", flush=True)
