"""From estimates to findings: resampling, checks, preparation and groups. Private."""
