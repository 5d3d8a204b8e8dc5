"""Reading and writing files. The only importer of h5py."""
