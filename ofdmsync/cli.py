"""The command line."""


def main() -> None:
    raise SystemExit("ofdmsync: no commands yet")
