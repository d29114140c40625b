"""The command line that the race and the everyday comparison share."""

from pathlib import Path


def parse_selection(parser, names, noun):
    """Add the common options and parse. `args.names` holds those of `names` that are to run."""
    parser.add_argument("only", nargs="*", help=f"run the {noun}s whose names start with these")
    parser.add_argument("--data", type=Path, help="a folder of .npz files; else data is generated")
    parser.add_argument("--save", type=Path, help="write the table to this CSV file")
    args = parser.parse_args()
    args.names = [name for name in names if name.startswith(tuple(args.only) or "")]
    if not args.names:
        parser.error(f"no such {noun}; choose from {', '.join(names)}")
    return args
