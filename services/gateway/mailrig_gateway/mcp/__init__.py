"""The Model Context Protocol server at `/mcp`: the native API as tools for an agent."""
