"""What comes next: the ensemble outlook, Markov chains and the random forest."""
