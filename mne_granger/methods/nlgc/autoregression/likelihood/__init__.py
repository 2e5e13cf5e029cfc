"""The autoregression of all labels' sources, and its likelihood at the sensors."""
