// Prints the energy and forces of an xyz file's first frame, in kcal/mol and Angstrom.
// Its atoms must be the model's, in the model's order.
//
//     predict MODEL FRAME.xyz

#include <stdio.h>
#include <stdlib.h>

#include "gdml.h"

static void fail(const char *cause) {
    fprintf(stderr, "error: %s\n", cause);
    exit(EXIT_FAILURE);
}

static void check(gdml_status status) {
    if (status != GDML_OK) fail(gdml_last_error());
}

static void skip_line(FILE *file) {
    for (int letter = 0; letter != '\n' && letter != EOF;) letter = fgetc(file);
}

static double *read_frame(const char *path, size_t *n_atoms) {
    FILE *file = fopen(path, "r");
    if (!file || fscanf(file, "%zu", n_atoms) != 1) fail("cannot read the frame");
    double *positions = calloc(*n_atoms, 3 * sizeof(double));
    if (!positions) fail("out of memory");
    skip_line(file);
    for (double *r = positions; r < positions + 3 * *n_atoms; r += 3) {
        skip_line(file);
        if (fscanf(file, "%*s %lf %lf %lf", r, r + 1, r + 2) != 3) fail("an atom is missing");
    }
    fclose(file);
    return positions;
}

int main(int argc, char **argv) {
    if (argc != 3) fail("give a model and an xyz file");
    size_t n_atoms;
    double *positions = read_frame(argv[2], &n_atoms);
    double energy, novelty, *forces = calloc(n_atoms, 3 * sizeof(double));
    if (!forces) fail("out of memory");

    gdml_potential *potential;
    check(gdml_open(argv[1], "Ang", "kcal/mol", &potential));
    check(gdml_predict(potential, 1, n_atoms, positions, NULL, &energy, forces, NULL, &novelty));
    gdml_free(potential);

    printf("energy %.9f\nnovelty %.9f\nforces\n", energy, novelty);
    for (double *f = forces; f < forces + 3 * n_atoms; f += 3) {
        printf("%16.9f %16.9f %16.9f\n", f[0], f[1], f[2]);
    }
    free(forces);
    free(positions);
    return EXIT_SUCCESS;
}
