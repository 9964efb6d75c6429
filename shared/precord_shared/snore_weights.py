"""An intercept, then a weight a trait of `sounds`. Written by tools/train/snore.py.

Learned from the snore and household clips of Khan (2019), and the breath sounds of the
Universities of Jaen and Oviedo.
"""

WEIGHTS = (-6.381, -2.247, -3.129, 0.236, 2.146, 0.512, -1.031, 1.397, 2.447, 1.334)
