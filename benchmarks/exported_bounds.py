"""HiGHS reads each model that is exported with its root's cuts, and solves its LP relaxation. Needs highspy.

    python benchmarks/exported_bounds.py [--seconds 60]

A root that the time ends is exported with the cuts so far, and is marked as unfinished.
"""

import argparse
import re
import tempfile
from pathlib import Path

import highspy

import adrrpt_mip as ad

RUNS = {
    "two-index": ("paper-q20-25-1", "paper-q20-50-1", "paper-q4-100-1", "windows-q20-25-1", "windows-q4-50-1"),
    "three-index": ("paper-q20-25-1", "paper-q4-50-1", "windows-q4-25-1"),
    "time-expanded": ("sparse-q4-25-1",),
    "routes": ("paper-q20-50-1", "paper-q4-100-1", "windows-q20-25-1"),
}


def value_in_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solve_relaxation", True)
    highs.readModel(str(path))
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ends with {highs.getModelStatus()}")
    return highs.getObjectiveValue()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60)
    seconds = parser.parse_args().seconds
    print("| Formulation | Instance | Cuts | Ours | HiGHS | Relative difference |\n|---|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.mps")
        for formulation, names in RUNS.items():
            for name in names:
                sentences = ad.export(name, path, formulation=formulation, cuts=True, time_limit=seconds)
                ours, theirs = float(re.search(r"value (\d+\.\d+)", sentences[0])[1]), value_in_highs(path)
                cuts = len(re.findall(r"^ L +cut_", path.read_text(), re.MULTILINE))
                mark = " (unfinished)" if any("stopped before" in sentence for sentence in sentences) else ""
                figures = f"{cuts} | {ours:,.4f} | {theirs:,.4f} | {abs(ours - theirs) / ours:.0e}"
                print(f"| `{formulation}` | {name}{mark} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
