"""Take out of the samples what would pass for a link. Everything here takes arrays.

========================  ==============================================================
``_mains``                Mains interference, fitted and subtracted
``_delays``               The delays that an amplifier makes between electrodes
``_heart``, ``_eyes``     The heartbeat, and the moments at which the eyes move
``_evoked``               The response that repeats in every epoch
``_fourier``              Short windows, at frequencies that no filter or line has spoilt
``_loudness``             Loud windows, weighed down
``_spectra``              The eyes, the windows and the loudness in turn
========================  ==============================================================
"""
