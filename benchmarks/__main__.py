"""python -m benchmarks [NAME ...]: the named benchmarks, or all but the long ones."""

import argparse
import importlib
import os

QUICK = (
    *("classics", "large", "memory", "scaling"),
    *("requests", "sweep", "groups", "search", "robustness"),
)
LONG = (
    *("soak", "streams", "greedy", "cluster"),
    *("external", "calls", "flaws"),
    *("ablation", "search.ablation"),
)

if __name__ == "__main__":
    # The peers get one thread, as each of our workers does. NumPy reads this on import.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    from benchmarks import ablation, robustness

    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(QUICK + LONG))
    robustness.add_arguments(parser)
    ablation.add_arguments(parser)
    options = vars(parser.parse_intermixed_args())
    names = options.pop("names", QUICK)
    if options and not {*names} <= {"robustness", "ablation"}:
        parser.error("only robustness and ablation take options")
    if "switches" in options and {*names} != {"ablation"}:
        parser.error("only ablation takes --without")
    for name in names:
        if name not in QUICK + LONG:
            parser.error(f"there is no benchmark {name!r}")
        module = importlib.import_module(f"benchmarks.{name}")
        print(f"\n{name}: {module.__doc__.splitlines()[0]}", flush=True)
        module.run(**options)
