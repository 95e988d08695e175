"""Further terms of the transfer-function model, for nodes and links that are not linear.

    A_j(z) x_j = f_j(past of x_j) + m_j(t) Σ_i w_ij K(τ_ij, z) g_ij(x_i) + e_j / D_j(z)

f is the node's own nonlinearity, g the shape of a link, and m a gain that follows the target's state. For phases,
a link's term is w sin(φ_i(t − τ) − φ_j(t) + α). Each is a sum of fixed functions, so the sources are selected and
their delays fitted as in the linear model. Only the products are taken from the samples, not from a table.
"""
