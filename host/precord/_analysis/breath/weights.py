"""A weight for each feature of a candidate period. Written by tools/train/breath.py.

Learned from the breath sounds of the Universities of Jaen and Oviedo, ICBHI 2017 (Rocha et al.
2019), the HLS-CMDS manikin (Torabi et al. 2024) and made-up breathing.
"""

PICKING = (
    -4.18, -0.75, -2.92, -2.41, 0.09, 4.7, -1.09, -0.39, 3.39, 1.79, -1.64, 0.83, -2.52, 3.41, 4.49,
    1.89, 0.15, 4.49, 2.66, -1.73, 0.61, -2.02, -0.54, 2.76, 1.2, -2.78, 3.79, 1.82, -2.08, 0.26,
    -0.97,
)  # fmt: skip

HEARING = (
    -7.11, 4.99, -0.54, 1.78, 6.51, -2.08, -8.81, -1.98, 0.58, -0.62, 3.43, 1.43, 1.72,
)  # fmt: skip
