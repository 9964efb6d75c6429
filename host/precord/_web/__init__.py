"""The web app: thin routes over the library and the jobs, and the pages that call them."""
