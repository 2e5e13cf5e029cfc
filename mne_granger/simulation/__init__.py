"""Networks with known links, and recordings of them."""

from ._examples import example_network, simulate_ashrafulla, simulate_wu_model_2, wu_model_1
from ._network import Network, make_network, random_network
from ._recording import simulate_raw

__all__ = [
    "Network",
    "example_network",
    "make_network",
    "random_network",
    "simulate_ashrafulla",
    "simulate_raw",
    "simulate_wu_model_2",
    "wu_model_1",
]
