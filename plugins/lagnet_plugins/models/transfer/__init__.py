"""Box and Jenkins's transfer-function model with a sparse set of inputs (Time Series Analysis, 1970, part III).

    A_j(z) x_j = Σ_i w_ij K(τ_ij, z) x_i + e_j / D_j(z)

z delays by one sample. A_j is the target's response, K the kernel of a delay between samples, and D_j whitens
whatever else the target holds. The innovations e_j are white, and may be correlated with each other within a
sample. A filter that all channels share goes into D_j, and so moves no delay.
"""
