"""Time and memory of a compiled pooled forecast of three years' simulated admissions, by the number of places.

python benchmarks/pooled_cost.py [--places 50,500]
"""

import argparse
import resource
import time

from scipy_seasons import seasonal_admissions

import sirvfit


def peak_memory() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--places", default="50,500")
    for count in sorted(map(int, parser.parse_args().places.split(","))):
        places, seconds = sirvfit.read_all(seasonal_admissions(count, "2022-01-15", 156, seed=0)), []
        for _ in range(2):
            began = time.perf_counter()
            sirvfit.forecast(places, pool=True, disease="influenza")
            seconds.append(time.perf_counter() - began)
        print(
            f"{count} places: {seconds[0]:.1f} s at first, then {seconds[1]:.1f} s; {peak_memory():.2f} GB",
            flush=True,
        )


if __name__ == "__main__":
    main()
