// These declarations add to Leaflet's own what Solara and ipyleaflet put on the planner's page.
import "leaflet";

declare module "leaflet" {
  // ipyleaflet's bundle includes the editing plug-in Geoman, which leaves alone whatever has this option.
  interface MapOptions {
    pmIgnore?: boolean;
  }
  interface LayerOptions {
    pmIgnore?: boolean;
  }
}

declare global {
  interface Window {
    requirejs(modules: string[], onLoad: (module: unknown) => void, onError: (error: Error) => void): void;
  }
}
