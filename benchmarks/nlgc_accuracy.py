"""NLGC's hits, false links and time on the simulated KIT recordings."""

from _record import report, run_parts
from _scoring import fit_each, kit, summarize


def matched():
    summarize(fit_each(kit(n_modes=2)), "matched", 1, hit_rate=76, false_each=2.3)


def mismatched():
    summarize(fit_each(kit(n_modes=10)), "mismatched", 1, hit_rate=68, false_each=2.6)


def fresh():
    """Use seeds on which nothing was developed."""
    for n_modes, least in ((2, 72), (10, 65)):
        fits = fit_each(kit(3001, n_modes=n_modes))
        summarize(fits, f"fresh{n_modes}", 1, hit_rate=least, false_share=20)


def null():
    fits = fit_each(kit(n_links=0))
    summarize(fits, "null", 1, null_rate=6)
    report("Recordings with no link, of 10", sum(not fit["found"].any() for fit in fits), least=9)


if __name__ == "__main__":
    run_parts([matched, mismatched, fresh, null])
