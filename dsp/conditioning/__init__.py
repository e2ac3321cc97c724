"""From stored samples to clean electrodes and pixels."""
