"""The quarter car and the roads it drives on."""
