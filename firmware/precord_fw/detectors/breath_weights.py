"""A weight for each feature of a candidate period. Written by tools/train/breath.py.

Learned from the breath sounds of the Universities of Jaen and Oviedo, ICBHI 2017 (Rocha et al.
2019), the HLS-CMDS manikin (Torabi et al. 2024) and made-up breathing.
"""

PICKING = (
    -4.77, 0.48, -5.1, -4.85, -0.43, 1.87, -1.82, -1.1, 1.98, 1.18, -0.78, 1.81, -5.09, 4.81, 8.1,
    2.95, -0.13, 9.68, 2.87, -1.03, 0.92, -2.91,
)  # fmt: skip

HEARING = (
    -5.75, 4.32, 0.72, 8.08, 0.59, -3.73, -2.38, 0.72, -1.23, 1.3, 2.59, -1.24,
)  # fmt: skip
