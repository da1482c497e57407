import type { DataType } from '../schema/types.ts';

/**
 * What a subject's schema can hold at one place. Unlike a Spark type it remembers the past, which is what keeps each
 * version able to read the records of all before it.
 */
export type Shape = VoidShape | ScalarShape | ArrayShape | MapShape | StructShape;

export interface VoidShape {
  readonly kind: 'void';
  readonly nullable: true;
}

export interface ScalarShape {
  readonly kind: 'scalar';
  readonly nullable: boolean;
  /** More than one where a number has widened in Avro, and old values keep their own branch of the union. */
  readonly types: readonly DataType[];
}

export interface ArrayShape {
  readonly kind: 'array';
  readonly nullable: boolean;
  readonly element: Shape;
}

export interface MapShape {
  readonly kind: 'map';
  readonly nullable: boolean;
  readonly value: Shape;
}

export interface StructShape {
  readonly kind: 'struct';
  readonly nullable: boolean;
  readonly fields: readonly ShapeField[];
}

export interface ShapeField {
  readonly name: string;
  /** Differs from `name` where the format refuses that. Once given, it never changes. */
  readonly writtenName: string;
  readonly shape: Shape;
  readonly comment?: string;
}

export const VOID_SHAPE: VoidShape = { kind: 'void', nullable: true };
