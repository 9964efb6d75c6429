"""A weight for each feature of a candidate period. Written by tools/train/breath.py.

Learned from the breath sounds of the Universities of Jaen and Oviedo, ICBHI 2017 (Rocha et al.
2019), the HLS-CMDS manikin (Torabi et al. 2024) and made-up breathing.
"""

PICKING = (
    -4.51, -0.13, -5.63, -3.89, -0.39, 1.71, -0.05, -1.54, 2.59, 0.65, -1.63, 1.67, -4.83, 4.22,
    5.94, 5.99, 0.79, 7.07, 1.92, -0.84, 1.16, -3.33, -0.9, -2.41,
)  # fmt: skip

HEARING = (
    -4.4, 3.21, 1.67, 6.66, -2.66, -7.03, -2.01, 0.64, -1.89, 1.74, 0.87, 2.15,
)  # fmt: skip
