"""A weight for each feature of a candidate period. Written by tools/train/breath.py.

Learned from the breath sounds of the Universities of Jaen and Oviedo, ICBHI 2017 (Rocha et al.
2019), the HLS-CMDS manikin (Torabi et al. 2024) and made-up breathing.
"""

PICKING = (
    -4.5, -0.58, -3.56, -3.54, 1.34, 2.82, -2.41, -2.11, 3.15, 2.3, -1.52, 0.5, -1.99, 3.69, 5.01,
    1.81, -0.0, 4.32, 3.32, -1.72, 0.53, -1.38, -0.3, 2.23, 1.52, -1.65, 3.12, 2.56, -1.69, 0.2,
    -0.75,
)  # fmt: skip

HEARING = (
    -9.22, 7.89, -2.12, 0.67, 7.86, -1.13, -4.0, -1.13, 0.64, 3.02, 4.13, 0.84, -2.74,
)  # fmt: skip
