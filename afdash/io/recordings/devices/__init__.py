"""The XML and binary files of carts, Holter recorders and amplifiers. No reader here decodes who the patient is."""
