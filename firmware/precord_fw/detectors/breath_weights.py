"""A weight for each feature of a candidate period. Written by tools/train/breath.py.

Learned from the breath sounds of the Universities of Jaen and Oviedo, ICBHI 2017 (Rocha et al.
2019), the HLS-CMDS manikin (Torabi et al. 2024) and made-up breathing.
"""

PICKING = (
    -4.77, 0.48, -5.1, -4.86, -0.44, 1.87, -1.83, -1.09, 1.99, 1.17, -0.78, 1.82, -5.09, 4.8, 8.1,
    2.94, -0.13, 9.68, 2.87, -1.03, 0.93, -2.91,
)  # fmt: skip

HEARING = (
    -5.75, 4.32, 0.72, 8.08, 0.59, -3.73, -2.38, 0.72, -1.23, 1.3, 2.59, -1.24,
)  # fmt: skip
