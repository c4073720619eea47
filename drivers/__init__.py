"""One vehicle interface and one sensor interface, and the links and simulator behind them."""
