"""From MNE objects to arrays. Private."""
