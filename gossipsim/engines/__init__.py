"""Two ways to run one trial of one algorithm. They run the same rules on the same ticks."""
