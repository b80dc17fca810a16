"""Truth: dated versions of observations, and the series that a hub counts from them."""
