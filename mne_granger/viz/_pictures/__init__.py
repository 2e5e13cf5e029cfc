"""The public pictures of a result, which are also its methods. They import no Matplotlib."""
