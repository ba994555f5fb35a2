"""The recurrence of scalar fields, whose Hessian is `Tridiagonal`."""
