"""Speed and memory of irpn on l1-regularized logistic regression, beside compiled solvers."""
