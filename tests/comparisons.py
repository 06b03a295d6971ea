"""Running `compare` on one config of a core."""

import ofdmsync


def compared(entry, config, snr_db, trials, rtl_trials=0, *methods, **options):
    """The core's points, then each float method's, having checked that RTL equals fixed."""
    found = ofdmsync.compare(
        entry.name,
        *methods,
        configs=[config],
        snr_db=snr_db,
        trials=trials,
        rtl_trials=rtl_trials,
        **options,
    ).points
    for point in found[: len(snr_db)]:
        assert (point.rtl_trials, point.rtl_mismatches or 0) == (rtl_trials, 0)
    return found
