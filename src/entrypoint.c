/* R looks for R_init_maxmix; calling into Rust from it also keeps the linker from dropping the
   static library. */
void R_init_maxmix_extendr(void *dll);

void R_init_maxmix(void *dll) { R_init_maxmix_extendr(dll); }
