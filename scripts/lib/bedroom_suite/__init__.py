"""EEG with what a bedroom and a forehead add to it, and the bar that the loop must clear on each case."""
