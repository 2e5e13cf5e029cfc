"""The head and its fields, which both of NLGC's methods work with.

1. ``_runs`` reads the recordings. ``_sensor_space`` cleans and whitens them, and ``_reduction``
   keeps the directions in which the brain can be seen.
2. ``_patches`` holds each label's lead field there, and ``_hypotheses`` every field that one source
   could have. ``_outside`` adds the eyes and the heart, and ``_borders`` says which labels touch.
3. ``_bright`` and ``_chooser`` find the sources that stand out by their power, with ``_powers`` and
   ``_focal``.
"""
