"""The formulas: an equation a function, SI units in and out, for numbers or arrays alike.

Voltages are line to line and powers three-phase unless a name says otherwise. "Pijarski" is
P. Pijarski, P. Kacejko, S. Adamek, K. Janiga, *Problemy obliczeniowe elektroenergetyki*, 2023,
and "Kanicki" is A. Kanicki, *Zwarcia w sieciach elektroenergetycznych*, chapter 3.
"""
