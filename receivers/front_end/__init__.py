"""From the antenna ports to the RF chains: lens, selection, network and ADCs."""
