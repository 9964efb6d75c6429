"""An intercept, then a weight for each trait in `sounds`. Written by tools/train/snore.py.

Learned from the snore and household clips of Khan (2019), and the breath sounds of the
Universities of Jaen and Oviedo.
"""

WEIGHTS = (-5.901, -2.474, -2.478, 0.206, 2.239, 0.365, -3.021, 1.764, 3.118, 1.876)
