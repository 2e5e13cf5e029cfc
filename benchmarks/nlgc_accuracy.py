"""NLGC's hits, false links and time on the simulated KIT recordings."""

from _record import report, run_parts
from _scoring import fit_each, kit, summarize


def matched():
    found = summarize(fit_each(kit(n_modes=2)), yardsticks=1)
    report("Links found exactly, %", found["hit_rate"], least=76)
    report("False links a recording", found["false_each"], most=2.3)
    report("Reported links that are false, %", found["false_share"])


def mismatched():
    found = summarize(fit_each(kit(n_modes=10)), yardsticks=1)
    report("Links found exactly, %", found["hit_rate"], least=68)
    report("False links a recording", found["false_each"], most=2.6)
    report("Reported links that are false, %", found["false_share"])


def fresh():
    """Use seeds on which nothing was developed."""
    for n_modes, least in ((2, 72), (10, 65)):
        found = summarize(fit_each(kit(3001, n_modes=n_modes)))
        report(f"{n_modes} modes: links found exactly, %", found["hit_rate"], least=least)
        report("  Reported links that are false, %", found["false_share"], most=20)


def null():
    fits = fit_each(kit(n_links=0))
    found = summarize(fits, yardsticks=1)
    report("Recordings with no link, of 10", sum(not fit["found"].any() for fit in fits), least=9)
    report("Raw p-values under 0.05, %", found["null_rate"], most=6)


if __name__ == "__main__":
    run_parts([matched, mismatched, fresh, null])
