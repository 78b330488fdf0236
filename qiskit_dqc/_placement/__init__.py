"""Put the parts of a plan on the QPUs where its pairs cost least, within the budgets."""
