import argparse
import os
import platform

from benchmarks import catalogue, scale, speed
from benchmarks.measure import Row

SECTIONS = {
    section.__name__: section
    for section in (
        speed.networks,
        speed.cells,
        speed.chunked,
        speed.threads,
        scale.startup,
        scale.growth,
        scale.large,
        scale.cluster,
        catalogue.methods,
        catalogue.verbs,
    )
}


def main():
    parser = argparse.ArgumentParser(description="Print the benchmark tables as Markdown.")
    parser.add_argument("sections", nargs="*", help=f"any of: {', '.join(SECTIONS)}")
    parser.add_argument("--shrink", type=int, default=1, help="divide the sizes, for a trial run")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in arguments.sections or SECTIONS:
        print(f"\n### {name.capitalize()}\n\n{SECTIONS[name].__doc__}\n\n{Row.HEADER}")
        for row in SECTIONS[name](arguments.shrink):
            print(row, flush=True)


if __name__ == "__main__":
    main()
