// There is no colours.js. The bundler makes it, and gives each name below the value that it has in `style.py`.
export const COLOURS: {
  readonly BLUE: string;
  readonly ORANGE: string;
  readonly GREEN: string;
  readonly PURPLE: string;
  readonly SKY: string;
  readonly YELLOW: string;
  readonly WINE: string;
  readonly INK: string;
  readonly MUTED: string;
  readonly GREY: string;
  readonly FAINT: string;
  readonly CANDIDATES: readonly string[];
  readonly CONGESTION: readonly string[];
};
