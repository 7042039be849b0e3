"""Any estimator on lists with stated rates of error."""
