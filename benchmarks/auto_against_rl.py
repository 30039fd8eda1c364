"""Times the default reasoner against the plain RL rules on LUBM. Exits 1 if it takes over 1.3 times as long."""

import sys

from harness import ICV, Lubm, argument_parser, compile_icv, measure, print_table

TARGET = 1.3


def main() -> int:
    arguments = argument_parser(__doc__).parse_args()
    compile_icv()
    lubm, ratios = Lubm(arguments.data), []
    schema = ["--ontology", lubm.ontology, "-c", lubm.folder / "constraints-inferred.ttl"]
    for size, data in (("LUBM(1)", lubm.files), ("LUBM x13", [lubm.scaled(13, arguments.cache)])):
        command = [*ICV, "validate", *data, *schema, "--format", "json", "--reasoner"]
        rl, auto = (
            measure(f"{size}, {name}", [*command, name], runs=3, exit_codes=[1]) for name in ("rl", "auto")
        )
        print_table(rl, auto)
        ratios.append(auto.seconds / rl.seconds)
    return 0 if max(ratios) <= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
