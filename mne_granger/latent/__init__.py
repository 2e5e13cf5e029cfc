"""The latent source model of NLGC, as functions of arrays. Private."""
